"""The GraphQL schema: declarations that bind fields to resolvers."""
