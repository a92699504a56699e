# docker compose --file docker/compose.yaml run --build --rm job --algo ac
name: dcore-spark

x-node: &node
  image: dcore-spark
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  volumes:
    - data:/data

x-worker: &worker
  <<: *node
  command: [worker, "spark://master:7077", --cores, "2", --memory, 2g, --work-dir, /tmp/work]
  depends_on: [master]

services:
  master:
    <<: *node
    hostname: master
    command: [master, --host, master, --port, "7077"]
    ports:
      - "127.0.0.1:8080:8080"
  worker-1: *worker
  worker-2: *worker
  job:
    <<: *node
    profiles: [job]
    environment:
      SPARK_MASTER: spark://master:7077
    depends_on: [worker-1, worker-2]

volumes:
  data:
