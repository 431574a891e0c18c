FROM node:24-trixie-slim AS build
WORKDIR /build
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-trixie-slim
ENV NODE_ENV=production
# This is every address, of IPv6 and IPv4, or of IPv4 alone where there is no IPv6.
ENV HOST=::
WORKDIR /app
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY bin bin
COPY playground playground
# A new volume takes its owner from these: the store, and the folder of the codec process's socket.
RUN mkdir data && chown 1000:1000 data && install -d -o 1000 -g 1000 /run/pixelgate
COPY package.json LICENSE NOTICE ./
USER 1000:1000
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=3s --start-period=15s CMD ["node", "bin/healthcheck.cjs"]
CMD ["node", "bin/pixelgate.cjs", "serve"]
