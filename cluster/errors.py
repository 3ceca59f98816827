class ConfigError(ValueError):
    """A mistake in the description of a cluster. The message names the cause and the cure."""


class ClusterError(RuntimeError):
    """The cluster cannot do the work. The message names the cause and the cure."""


class Rejected(ClusterError):
    """The batch system did not accept a job."""
