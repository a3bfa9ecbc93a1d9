"""AS relationships small enough to work out by hand."""


def fan(providers):
    """The victim 10 under the tier-1 AS 1, whose other customers all serve the stub 66."""
    links = ["1|10|-1", "1|77|-1"] + [f"1|{spare}|-1" for spare in range(200, 220)]
    for provider in range(100, 100 + providers):
        links += [f"1|{provider}|-1", f"{provider}|66|-1"]
    return "\n".join(links) + "\n"
