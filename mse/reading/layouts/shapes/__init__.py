"""A module for each layout. Its ``LAYOUT`` is named in `mse.reading.layouts.choosing`."""
