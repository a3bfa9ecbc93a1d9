#pragma once

#define ALERTS_TABLES ""
