"""The objects of SNMPv2-MIB and IF-MIB (RFC 3418, RFC 2863) that tell a circuit's state."""

from probes.snmp.ber import Oid, Value

SYS_UP_TIME: Oid = (1, 3, 6, 1, 2, 1, 1, 3, 0)
IF_DESCR: Oid = (1, 3, 6, 1, 2, 1, 2, 2, 1, 2)
IF_ADMIN_STATUS: Oid = (1, 3, 6, 1, 2, 1, 2, 2, 1, 7)
IF_OPER_STATUS: Oid = (1, 3, 6, 1, 2, 1, 2, 2, 1, 8)
IF_LAST_CHANGE: Oid = (1, 3, 6, 1, 2, 1, 2, 2, 1, 9)
IF_IN_OCTETS: Oid = (1, 3, 6, 1, 2, 1, 2, 2, 1, 10)
IF_NAME: Oid = (1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 1)
IF_HC_IN_OCTETS: Oid = (1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 6)
IF_ALIAS: Oid = (1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 18)
IF_STACK_STATUS: Oid = (1, 3, 6, 1, 2, 1, 31, 1, 2, 1, 3)  # by the higher ifIndex, then the lower

UP, DOWN, LOWER_LAYER_DOWN = 1, 2, 7
STATUS_NAMES: dict[Value, str] = {
    1: "up",
    2: "down",
    3: "testing",
    4: "unknown",
    5: "dormant",
    6: "notPresent",
    7: "lowerLayerDown",
}

TICKS_PER_SECOND = 100
TICKS_WRAP = 1 << 32


def number(value: Value) -> int | None:
    """A counter, status or time; None if it is absent or could not be one."""
    return value if isinstance(value, int) and 0 <= value < TICKS_WRAP else None
