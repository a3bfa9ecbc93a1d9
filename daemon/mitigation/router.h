/* Makes the owner's router announce a set of routes. These calls block for some seconds. */
#pragma once

#include "daemon/mitigation/settings.h"

struct route_order {
	struct prefix_list wanted;   /* all that is to stand, sorted */
	struct prefix_list unwanted; /* what may stand, and must go */
};

/* Each may be repeated without effect. True only once the router has confirmed it all. */
bool bird_carry_out(const struct bird_settings *, const struct route_order *, struct error *);
bool exabgp_carry_out(const struct exabgp_settings *, const struct route_order *, struct error *);

bool prefix_list_holds(const struct prefix_list *sorted, const struct prefix *);
