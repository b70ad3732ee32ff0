# Workers for a NATS server with JetStream that answers as the Service "nats".
# Push the image built from the Dockerfile to your registry, and name it below.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: isingd-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: isingd-worker}
  template:
    metadata:
      # With this label the alerts know a pod that has never answered.
      labels: {app: isingd-worker, runs: isingd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8417"
    spec:
      # A Service named isingd would otherwise inject ISINGD_* variables.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # Longer than the drain, after which a worker hands its jobs back.
      terminationGracePeriodSeconds: 120
      securityContext:
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: isingd:latest
          args: [worker]
          env:
            - {name: ISINGD_NATS, value: "nats://nats:4222"}
            - {name: ISINGD_DRAIN, value: 110s}
            - {name: ISINGD_LOG_FORMAT, value: json}
            # kubectl create secret generic isingd-nats --from-file=token
            - name: ISINGD_NATS_TOKEN
              valueFrom:
                secretKeyRef: {name: isingd-nats, key: token, optional: true}
          ports:
            - {name: metrics, containerPort: 8417}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          # This holds without a server, so an outage restarts no worker.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 5
          # The threads and the memory budget follow these limits.
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
