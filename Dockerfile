FROM python:3.11-slim AS build
RUN python -m venv /opt/simwright
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY simwright simwright
COPY app app
COPY worker worker
COPY migrations migrations
RUN /opt/simwright/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home simwright && mkdir /simulators
COPY --from=build /opt/simwright /opt/simwright
ENV PATH=/opt/simwright/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/simwright
EXPOSE 8000
CMD ["simwright", "api", "--host", "0.0.0.0", "--port", "8000"]
