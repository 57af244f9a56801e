# Build from the project's root: docker build -f docker/Dockerfile -t riskbudget .
FROM python:3.11-slim AS build
RUN python -m venv /opt/riskbudget
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY workers workers
RUN /opt/riskbudget/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/riskbudget /opt/riskbudget
RUN useradd --uid 10001 --no-create-home riskbudget && install -d -o riskbudget -m 700 /data
USER 10001
ENV PATH=/opt/riskbudget/bin:$PATH RISKBUDGET_DATA_DIR=/data
EXPOSE 8000
ENTRYPOINT ["riskbudget"]
# This refuses to start until RISKBUDGET_API_KEYS is set.
CMD ["serve", "--host", "0.0.0.0"]
