#pragma once

#define REGISTRY_TABLES ""
