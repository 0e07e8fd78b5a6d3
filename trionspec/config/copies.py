"""A changed copy of a config."""

from trionspec.config.loading import changed_copy as changed_copy
