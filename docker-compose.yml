# The full stack on one machine. docs/deployment.md says what goes in .env, and what has and has not been tried.

x-checked: &checked
  interval: 10s
  timeout: 15s
  retries: 6
  start_period: 180s

x-healthy: &healthy
  condition: service_healthy

x-completed: &completed
  condition: service_completed_successfully

x-influx: &influx
  INFLUX_URL: http://influxdb:8086
  INFLUX_DATABASE: millrace
  INFLUX_USERNAME: millrace
  INFLUX_PASSWORD: ${INFLUX_PASSWORD:?set it in .env}

x-aws-keys: &aws-keys
  AWS_ACCESS_KEY_ID: millrace
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:-millrace}

x-settings: &settings
  <<: [*influx, *aws-keys]
  TEMPORAL_ADDRESS: temporal:7233
  MILLRACE_LAKE: ${LAKE:-webhdfs://namenode:9870/millrace?replication=2&user=hadoop&rpc=namenode:9000}
  MILLRACE_ENGINE: ${ENGINE:-duckdb}
  MILLRACE_STORES: ${STORES:-hbase://hbase:8080,influxdb://influxdb:8086/millrace}
  MILLRACE_STREAM: ${STREAM:-}
  PGPASSWORD: ${RESULTS_PASSWORD:-millrace}
  AWS_REGION: us-east-1
  AWS_ENDPOINT_URL_S3: http://s3:8333
  AWS_ENDPOINT_URL_DYNAMODB: http://dynamodb:8000

x-millrace: &millrace
  build: .
  init: true
  restart: unless-stopped
  environment: *settings
  # One home for all, since the embedded stream in it carries submissions from the web app to the worker.
  volumes: [worker:/var/lib/millrace]
  depends_on:
    temporal: *healthy
    temporal-namespace: *completed
    datanode1: *healthy
    datanode2: *healthy
    datanode3: *healthy
    hbase: *healthy
    influxdb: *healthy

# The image writes each variable into the file that its name starts with.
x-hadoop-settings: &hadoop-settings
  CORE-SITE.XML_fs.defaultFS: hdfs://namenode:9000
  HDFS-SITE.XML_dfs.replication: '2'
  HDFS-SITE.XML_dfs.namenode.name.dir: /data/names
  HDFS-SITE.XML_dfs.namenode.rpc-bind-host: 0.0.0.0
  HDFS-SITE.XML_dfs.namenode.http-bind-host: 0.0.0.0
  HDFS-SITE.XML_dfs.namenode.datanode.registration.ip-hostname-check: 'false'
  HDFS-SITE.XML_dfs.datanode.data.dir: /data/blocks

x-datanode: &datanode
  image: apache/hadoop:3.4.3
  command: [hdfs, datanode]
  restart: unless-stopped
  environment: *hadoop-settings
  depends_on:
    namenode: *healthy
  healthcheck:
    <<: *checked
    test: [CMD, bash, -c, '</dev/tcp/127.0.0.1/9864']

services:
  worker:
    <<: *millrace
    command: [millrace, worker, --metrics, '9464']
    stop_grace_period: 1m
    healthcheck:
      <<: *checked
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/metrics').then((reply) => process.exit(reply.ok ? 0 : 1))"]

  web:
    <<: *millrace
    command: [millrace, web, --host, 0.0.0.0, --port, '4100']
    environment:
      <<: *settings
      TEMPORAL_UI_URL: http://127.0.0.1:8233
      MILLRACE_WEB_TOKEN: ${MILLRACE_WEB_TOKEN:?set it in .env}
    ports: ['127.0.0.1:4100:4100']
    depends_on:
      worker: *healthy
    healthcheck:
      <<: *checked
      test: [CMD, node, -e, "fetch('http://127.0.0.1:4100/healthz').then((reply) => process.exit(reply.ok ? 0 : 1))"]

  # Gives Grafana data without waiting for the first scheduled run, and then exits.
  first-run:
    <<: *millrace
    command: [sh, -c, millrace schedules register && millrace run covid]
    restart: on-failure:5
    depends_on:
      worker: *healthy

  postgres:
    image: postgres:16.4-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      <<: *checked
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal]

  # Creates Temporal's two databases, or brings their tables up to date, and then exits.
  temporal-schema:
    image: temporalio/admin-tools:1.30.1
    restart: on-failure:5
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: '5432'
      SQL_USER: temporal
      SQL_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    command:
      - sh
      - -ec
      - |
        prepare() {
          temporal-sql-tool --db "$$1" create
          temporal-sql-tool --db "$$1" setup-schema --version 0.0
          temporal-sql-tool --db "$$1" update-schema --schema-name "postgresql/v12/$$2"
        }
        prepare temporal temporal
        prepare temporal_visibility visibility
    depends_on:
      postgres: *healthy

  temporal:
    image: temporalio/server:1.30.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: '5432'
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?set it in .env}
      BIND_ON_IP: 0.0.0.0
      # The server needs such a file, and the image has none.
      DYNAMIC_CONFIG_FILE_PATH: /dev/null
    ports: ['127.0.0.1:7233:7233']
    depends_on:
      temporal-schema: *completed
    healthcheck:
      <<: *checked
      test: [CMD, nc, -z, 127.0.0.1, '7233']

  # Creates the namespace, and exits once the server knows it.
  temporal-namespace:
    image: temporalio/admin-tools:1.30.1
    restart: on-failure:5
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    command:
      - sh
      - -ec
      - |
        temporal operator namespace describe --namespace default ||
          temporal operator namespace create --namespace default --retention 720h
        until temporal workflow count --namespace default; do sleep 2; done
    depends_on:
      temporal: *healthy

  temporal-ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ['127.0.0.1:8233:8080']
    depends_on:
      temporal: *healthy
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8080/']

  namenode:
    image: apache/hadoop:3.4.3
    hostname: namenode
    command: [hdfs, namenode]
    restart: unless-stopped
    environment:
      <<: *hadoop-settings
      # Formatted when this folder is missing, which is on the first start only.
      ENSURE_NAMENODE_DIR: /data/names
    ports: ['127.0.0.1:9870:9870']
    volumes: [namenode:/data]
    healthcheck:
      <<: *checked
      test: [CMD, bash, -c, '</dev/tcp/127.0.0.1/9000']

  datanode1:
    <<: *datanode
    hostname: datanode1
    volumes: [datanode1:/data]

  datanode2:
    <<: *datanode
    hostname: datanode2
    volumes: [datanode2:/data]

  datanode3:
    <<: *datanode
    hostname: datanode3
    volumes: [datanode3:/data]

  hbase:
    build: services/hbase-image
    hostname: hbase
    init: true
    restart: unless-stopped
    ports: ['127.0.0.1:8080:8080']
    volumes: [hbase:/data]
    stop_grace_period: 1m
    healthcheck:
      <<: *checked
      test: [CMD, curl, -fsS, -H, 'Accept: application/json', 'http://127.0.0.1:8080/']

  influxdb:
    image: influxdb:1.12.4
    restart: unless-stopped
    environment:
      INFLUXDB_REPORTING_DISABLED: 'true'
      INFLUXDB_HTTP_AUTH_ENABLED: 'true'
      INFLUXDB_HTTP_FLUX_ENABLED: 'true'
      INFLUXDB_ADMIN_USER: millrace
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_PASSWORD:?set it in .env}
    ports: ['127.0.0.1:8086:8086']
    volumes: [influxdb:/var/lib/influxdb]
    healthcheck:
      <<: *checked
      # By its name, since the server that sets up the first user listens on loopback alone.
      test: [CMD, curl, -fsS, 'http://influxdb:8086/ping']

  grafana:
    image: grafana/grafana:12.3.3
    restart: unless-stopped
    environment:
      <<: *influx
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/covid.json
    ports: ['127.0.0.1:3000:3000']
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
    depends_on:
      influxdb: *healthy
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:3000/api/health']

  spark:
    profiles: [spark]
    image: apache/spark:4.3.0-python3
    restart: unless-stopped
    command:
      - /opt/spark/bin/spark-submit
      - --master=local[*]
      - --conf=spark.sql.shuffle.partitions=8
      - --class=org.apache.spark.sql.connect.service.SparkConnectServer
      - spark-internal
    environment:
      HADOOP_USER_NAME: hadoop
    healthcheck:
      <<: *checked
      test: [CMD, bash, -c, '</dev/tcp/127.0.0.1/15002']

  s3:
    profiles: [s3]
    image: chrislusf/seaweedfs:4.48
    command:
      - server
      - -dir=/data
      - -s3
      - -ip.bind=0.0.0.0
      - -volume.max=0
      - -master.volumeSizeLimitMB=1024
      - -master.telemetry=false
    restart: unless-stopped
    environment: *aws-keys
    ports: ['127.0.0.1:8333:8333']
    volumes: [s3:/data]
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8333/healthz']

  s3-bucket:
    profiles: [s3]
    image: chrislusf/seaweedfs:4.48
    entrypoint: [sh, -c, "echo 's3.bucket.create -name millrace' | weed shell -master=s3:9333"]
    restart: 'no'
    depends_on:
      s3: *healthy

  kafka:
    profiles: [kafka]
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ['127.0.0.1:9092:9092']
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      <<: *checked
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, 'kafka:19092']

  cassandra:
    profiles: [cassandra]
    image: cassandra:5.0.9
    restart: unless-stopped
    environment:
      MAX_HEAP_SIZE: 1G
      HEAP_NEWSIZE: 200M
    ports: ['127.0.0.1:9042:9042']
    volumes: [cassandra:/var/lib/cassandra]
    healthcheck:
      <<: *checked
      test: [CMD, cqlsh, -e, SHOW VERSION]

  dynamodb:
    profiles: [dynamodb]
    image: amazon/dynamodb-local:3.3.1
    command: [-jar, DynamoDBLocal.jar, -sharedDb, -disableTelemetry, -dbPath, /data]
    # The image's own user cannot write to a new volume.
    user: root
    restart: unless-stopped
    ports: ['127.0.0.1:8000:8000']
    volumes: [dynamodb:/data]
    healthcheck:
      <<: *checked
      test: [CMD, bash, -c, '</dev/tcp/127.0.0.1/8000']

  # For results. Temporal has a PostgreSQL server of its own.
  results:
    profiles: [postgres]
    image: postgres:16.4-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: millrace
      POSTGRES_PASSWORD: ${RESULTS_PASSWORD:-millrace}
    ports: ['127.0.0.1:5432:5432']
    volumes: [results:/var/lib/postgresql/data]
    healthcheck:
      <<: *checked
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, millrace]

volumes:
  worker:
  results:
  postgres:
  namenode:
  datanode1:
  datanode2:
  datanode3:
  hbase:
  influxdb:
  grafana:
  s3:
  kafka:
  cassandra:
  dynamodb:
