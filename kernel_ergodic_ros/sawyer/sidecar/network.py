"""Checks of the ROS 1 network. They ask the master directly, since rospy would wait for ever."""

from __future__ import annotations

import http.client
import ipaddress
import socket
import xmlrpc.client
from typing import Any, Mapping, NamedTuple
from urllib.parse import urlparse

from .protocol import SidecarError

_PATIENCE = 3.0  # s


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str


class _Transport(xmlrpc.client.Transport):
    def make_connection(self, host: Any) -> http.client.HTTPConnection:
        connection = super().make_connection(host)
        connection.timeout = _PATIENCE
        return connection


def ask_master(uri: str, method: str, *arguments: str) -> Any:
    """The master's answer, or None when it does not know."""
    try:
        with xmlrpc.client.ServerProxy(uri, _Transport()) as master:
            code, _, value = getattr(master, method)("/kernel_ergodic", *arguments)
    except (OSError, ValueError, xmlrpc.client.Error, http.client.HTTPException) as error:
        raise SidecarError(
            f"no ROS master answers at {uri} ({error}); is the robot on, booted in SDK mode and cabled?"
        ) from None
    return value if code == 1 else None


def check_network(environment: Mapping[str, str]) -> list[Check]:
    uri = environment.get("ROS_MASTER_URI", "")
    if not uri:
        return [Check("master", False, "ROS_MASTER_URI is not set; give the robot's host name")]
    try:
        publishers = dict(ask_master(uri, "getSystemState")[0])
        robot = _check_robot_name(uri, publishers.get("/robot/state", []))
    except SidecarError as error:
        return [Check("master", False, str(error))]
    return [Check("master", True, uri), robot, _check_own_name(uri, environment)]


def is_forgotten(environment: Mapping[str, str], node: str) -> bool:
    """Whether a master answers, and does not know the node."""
    try:
        return ask_master(environment["ROS_MASTER_URI"], "lookupNode", node) is None
    except SidecarError:
        return False


def _address(host: str) -> ipaddress.IPv4Address | None:
    try:
        return ipaddress.IPv4Address(socket.gethostbyname(host))
    except (OSError, UnicodeError):
        return None


def _check_robot_name(uri: str, nodes: list[str]) -> Check:
    name = "robot's host name"
    if not nodes:
        return Check(name, False, f"nothing publishes /robot/state on {uri}; is it the robot's master?")
    host = urlparse(ask_master(uri, "lookupNode", nodes[0]) or "").hostname or ""
    address = _address(host)
    if address is None:
        return Check(
            name, False, f"the robot calls itself {host}, which does not resolve; add it to /etc/hosts"
        )
    return Check(name, True, f"{host} is {address}")


def _check_own_name(uri: str, environment: Mapping[str, str]) -> Check:
    name = "this computer's name"
    host = environment.get("ROS_HOSTNAME") or environment.get("ROS_IP")
    advice = "give this computer's address on the robot's network (ROS_IP)"
    if not host:
        return Check(name, False, f"the robot would not know where to connect back to; {advice}")
    address, master = _address(host), _address(urlparse(uri).hostname or "")
    if address is None or (address.is_loopback and master is not None and not master.is_loopback):
        return Check(name, False, f"the robot cannot connect back to {host}; {advice}")
    try:
        with socket.socket() as probe:
            probe.bind((str(address), 0))
    except OSError:
        return Check(name, False, f"{host} is not an address of this computer; {advice}")
    return Check(name, True, host)
