# The proxy on the slim install. UNTESTED as an image: docs/production.md says what is tested.
FROM python:3.11-slim

WORKDIR /src
COPY constraints.txt requirements-slim.txt ./
RUN pip install --no-cache-dir -c constraints.txt -r requirements-slim.txt \
    aiohttp httptools httpx2 prometheus-client starlette uvicorn uvloop zstandard
COPY pyproject.toml README.md LICENSE ./
COPY rds_guard rds_guard
RUN pip install --no-cache-dir --no-deps . && useradd --create-home guard

USER guard
WORKDIR /home/guard
# The encoder goes into the image, so that a container starts without the internet.
RUN python -c "import rds_guard; rds_guard.score(['a', 'b'])"

EXPOSE 8000
HEALTHCHECK --start-period=30s CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["rds-guard", "serve", "--host", "0.0.0.0"]
