"""The papers' tables beside Hedgerow's."""
