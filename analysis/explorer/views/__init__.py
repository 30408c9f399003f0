"""Each view of the explorer, as data that the page draws. Nothing here knows about HTML."""
