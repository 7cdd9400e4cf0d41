"""Interface states and routers' own measurements, read over SNMP."""
