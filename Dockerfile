FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/offerstream && /opt/offerstream/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
COPY --from=build /opt/offerstream /opt/offerstream
RUN useradd --uid 10001 --create-home offerstream
ENV PATH=/opt/offerstream/bin:$PATH
USER 10001
WORKDIR /home/offerstream
ENTRYPOINT ["offerstream"]
CMD ["--help"]
