# InfluxQL, which InfluxDB 1.x, 2.x and 3.x all answer. In 2.7 the database is the bucket's name.
apiVersion: 1
datasources:
  - name: pdlife
    uid: pdlife
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      dbName: pd
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
