#pragma once

#define CUTWATCH_VERSION "0.1.0"
