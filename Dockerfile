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
# numba compiles the adaptive model on first use. Doing so here spares each new container the wait.
RUN seq 30 | awk 'BEGIN {print "period,sales,price"} {print $1 "," 20 + $1 % 7 ",3"}' >/tmp/rows.csv \
    && firmtwin advise /tmp/rows.csv --periods 2 >/dev/null \
    && firmtwin run duopoly --model adaptive --rounds 12 >/dev/null \
    && rm /tmp/rows.csv
EXPOSE 8000
CMD ["firmtwin", "--help"]
