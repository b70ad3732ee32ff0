#!/usr/bin/env bash
# Killing workers, the sender and the NATS server many times loses nothing, the
# Python example gets its mask, Compose accepts the cluster's file, and all of the
# cluster's tests pass on Debian's server, which is the oldest that is supported.
set -euo pipefail
cd "$(dirname "$0")/../.."
.ci/need docker-compose nats-server python3

docker-compose -f deploy/cluster/compose.yaml config --quiet
CLUSTER_KILLS=18 CLUSTER_SEED=1 go test -count=1 -run 'TestKillsLoseNothing|TestJobFromAnotherLanguage' ./daemon/internal/cluster
NATSTEST_PROGRAM=/usr/sbin/nats-server go test -count=1 ./daemon/internal/cluster
