#pragma once

#define MITIGATION_TABLES ""
