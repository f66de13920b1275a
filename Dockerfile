FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 FIRMTWIN_DATA=/data

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY src src
COPY services services
RUN python -m pip install -c constraints.txt . \
    && useradd --uid 10001 --create-home firmtwin \
    && install -d -o firmtwin -g firmtwin -m 700 /data

USER firmtwin
WORKDIR /data
EXPOSE 8000
CMD ["firmtwin", "--help"]
