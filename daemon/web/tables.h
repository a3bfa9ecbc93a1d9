#pragma once

#define WEB_TABLES ""
