"""Ridge enhancement: scale, region, orientation, period, quality and the enhanced print."""
