"""The page of `explore`. `state` and `drawing` know no widgets, and `page` and `plots` know no physics."""
