from itertools import count

import pytest
from feeds import WEDNESDAY, write_feed

from railsim import import_gtfs


@pytest.fixture
def imported(tmp_path):
    """Import a `Draft`, on a Wednesday unless told otherwise."""
    numbers = count()

    def run(draft, date=WEDNESDAY, **options):
        feed = write_feed(tmp_path / f"feed{next(numbers)}", draft.texts())
        return import_gtfs(feed, date=date, **options)

    return run
