"""Local filters, fills and the patch search, which the other folders share."""
