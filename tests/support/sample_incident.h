#pragma once

#include "detector/incident.h"

/* An open hijack with every kind of evidence. Free it with incident_free. */
struct incident *sample_incident(int64_t id);
