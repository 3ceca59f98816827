"""Where the scheduler listens, and how its dashboard is reached from elsewhere."""

import getpass
import ipaddress
import os
import socket
from typing import Any

import psutil

from .config import ClusterConfig
from .diagnosis import interface_advice
from .errors import ConfigError
from .slurm import LOGIN_NODE


def listening_options(config: ClusterConfig) -> dict[str, Any]:
    """The scheduler's options. It listens on one address; left to itself, it would take all."""
    options = dict(config.scheduler_options)
    if "protocol" in config.options:
        options.setdefault("protocol", config.options["protocol"])
    if "host" in options:
        return options
    if interface := options.get("interface", config.options.get("interface")):
        if interface not in psutil.net_if_addrs():
            raise ConfigError(f"There is no interface {interface!r} here.\n{interface_advice()}")
        return options | {"interface": interface}
    name = socket.gethostname()
    try:
        return options | {"host": socket.gethostbyname(name)}
    except OSError as error:
        raise ConfigError(f"The name {name} has no address.\n{interface_advice()}") from error


def dashboard_address(host: str, port: int, page: str) -> str:
    address = ipaddress.ip_address(host)
    name = socket.gethostname() if address.is_unspecified else host
    return f"http://{f'[{name}]' if ':' in name else name}:{port}{page}"


def tunnel_command(host: str, port: int) -> str | None:
    """The command that brings a dashboard on loopback to the user's own machine."""
    if not ipaddress.ip_address(host).is_loopback:
        return None
    try:
        user = f"{getpass.getuser()}@"
    except (KeyError, OSError):
        user = ""
    here = socket.gethostname()
    login = os.environ.get(LOGIN_NODE) or os.environ.get("SLURM_SUBMIT_HOST")
    jump = f" -J {user}{login}" if login else ""
    return f"ssh -N -L {port}:{host}:{port}{jump} {user}{here}"
