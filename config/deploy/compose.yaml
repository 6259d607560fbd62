# Two replicas behind HAProxy, on port 8080 of loopback. ECRF_DATA names the folder of GIS files.
x-replica: &replica
  build: ../..
  restart: unless-stopped

services:
  one:
    <<: *replica
    volumes: ["${ECRF_DATA:-../../data/demo-county}:/data:ro", "one:/var/lib/ecrf"]
  two:
    <<: *replica
    volumes: ["${ECRF_DATA:-../../data/demo-county}:/data:ro", "two:/var/lib/ecrf"]
  proxy:
    image: haproxy:lts
    restart: unless-stopped
    depends_on: [one, two]
    environment: {ECRF_LISTEN: ":8080", ECRF_1: "one:8080", ECRF_2: "two:8080"}
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    ports: ["127.0.0.1:8080:8080"]

volumes:
  one:
  two:
