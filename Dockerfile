FROM python:3.11-slim AS build
RUN python -m venv /opt/intertie
COPY . /source
# As a constraint, the lock file gives its versions and leaves out the tools for development.
RUN /opt/intertie/bin/pip install --no-cache-dir --constraint /source/requirements.lock "/source[tracing,notifications]"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /var/lib/intertie intertie
COPY --from=build /opt/intertie /opt/intertie
ENV PATH=/opt/intertie/bin:$PATH
USER 10001
# A SQLite database goes here, so mount a volume on it unless you use PostgreSQL.
WORKDIR /var/lib/intertie
EXPOSE 8000
ENTRYPOINT ["intertie"]
# Mount a configuration that user 10001 can read, with host = "0.0.0.0".
CMD ["serve", "--config", "/etc/intertie.toml"]
