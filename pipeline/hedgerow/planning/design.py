"""The old home of `hedgerow.design`."""

from hedgerow.design import *  # noqa: F403
