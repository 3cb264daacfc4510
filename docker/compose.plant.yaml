# Real ports and PostgreSQL. docs/deployment.md says what to put in the configuration.
#   PLANT_DIR=/srv/plant DB_PASSWORD=... docker compose -f docker/compose.plant.yaml up -d
services:
  gateway:
    build: {context: .., dockerfile: docker/Dockerfile}
    image: terminal-gateway
    restart: unless-stopped
    depends_on:
      database: {condition: service_healthy}
    # Allow lists then see clients' real addresses, and `listen` means what it does outside a container.
    network_mode: host
    environment:
      DATABASE_URL: postgresql://gateway@127.0.0.1:${DB_PORT:-5432}/gateway
      PGPASSWORD: ${DB_PASSWORD:?choose a password for the database}
      GATEWAY_LOG_FORMAT: json
      TZ:  # passed on if it is set; a container is on UTC, unless this or `timezone` names a zone
    volumes:
      # Set-up in the console writes to these two. Without it, add :ro to each.
      - ${PLANT_DIR:?name the folder that gateway init wrote}/config:/plant/config
      - ${PLANT_DIR:?name the folder that gateway init wrote}/mappings:/plant/mappings
      - data:/plant/data
      # With `devices:`, an adapter that is plugged in again would stay gone. The rules below limit what opens.
      - /dev:/host/dev:ro
    device_cgroup_rules:
      - c 188:* rw    # ttyUSB
      - c 166:* rw    # ttyACM
      - c 4:64 rw     # ttyS0
      - c 4:65 rw     # ttyS1
    group_add: ["${SERIAL_GID:-20}"]  # the group that owns the ports; dialout on Debian
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: &bounded
      driver: json-file
      options: {max-size: 10m, max-file: "5", mode: non-blocking}

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: gateway
      POSTGRES_PASSWORD: ${DB_PASSWORD:?choose a password for the database}
    ports: ["127.0.0.1:${DB_PORT:-5432}:5432"]
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, gateway]
      interval: 5s
      retries: 12
    logging: *bounded

volumes:
  data:
  database:
