// Hive Gateway finds this file by its name.
import { defineConfig, useHttpCache } from "@graphql-hive/gateway";

export const gatewayConfig = defineConfig({
  logging: "warn",
  healthCheckEndpoint: "/readyz",
  plugins: (context) => [useHttpCache(context)],
});
