FROM node:22.22.0-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22.22.0-bookworm-slim
# Temporal's native client takes its certificate authorities from the system, and `import` reads clones with git.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git && rm -rf /var/lib/apt/lists/*
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/package.json /app/
COPY --from=build /app/dist /app/dist
# `millrace init` copies the templates, and links the new project to this folder, for which npm runs the script.
COPY --from=build /app/templates /app/templates
COPY --from=build /app/scripts/ensure-built.mjs /app/scripts/
RUN chmod +x /app/dist/cli/main.js \
  && ln -s /app/dist/cli/main.js /usr/local/bin/millrace \
  && install -d -o node -g node /var/lib/millrace
ENV NODE_ENV=production MILLRACE_HOME=/var/lib/millrace
USER node
WORKDIR /var/lib/millrace
CMD ["millrace", "worker"]
