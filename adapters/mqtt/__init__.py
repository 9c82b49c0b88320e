"""MQTT on paho 2: connections that acknowledge only when told to, a publisher, and topic names."""
