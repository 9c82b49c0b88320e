"""Everything that touches the outside: messages, files, MQTT, InfluxDB, SQLite and Dask."""
