# isingd beside an application that writes images to /data/in and reads their
# masks from /data/out. Push the image built from the Dockerfile to your
# registry, and put its name and your application's image and command below.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: scanner
spec:
  replicas: 1
  selector:
    matchLabels: {app: scanner}
  template:
    metadata:
      # With this label the alerts know a pod that has never answered.
      labels: {app: scanner, runs: isingd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8417"
    spec:
      # A Service named isingd would otherwise inject ISINGD_* variables.
      enableServiceLinks: false
      securityContext:
        # Both containers are in this group. To remove each other's files in
        # subfolders they also need umask 002, which a pod cannot set for them.
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # With restartPolicy Always this is a sidecar (Kubernetes 1.29 and later):
        # it starts before the application and stops after it.
        - name: isingd
          image: isingd:latest
          restartPolicy: Always
          args: [watch, /in, --out, /out, --state, /state]
          env:
            - {name: ISINGD_MODEL, value: general}
            - {name: ISINGD_AFTER, value: delete}
            - {name: ISINGD_UMASK, value: "002"}
            - {name: ISINGD_LOG_FORMAT, value: json}
          ports:
            - {name: metrics, containerPort: 8417}
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 5
          # The workers and the memory budget follow these limits.
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: in, mountPath: /in}
            - {name: out, mountPath: /out}
            - {name: state, mountPath: /state}
      containers:
        - name: application
          image: your-application:latest
          # If the image has no shell, or the application sets its own modes,
          # give both containers one runAsUser instead.
          command: [sh, -c, 'umask 002 && exec "$@"', sh, your-application]
          volumeMounts:
            - {name: in, mountPath: /data/in}
            - {name: out, mountPath: /data/out}
      # These end with the pod. Use persistent volumes for work that must outlive it.
      volumes:
        - {name: in, emptyDir: {}}
        - {name: out, emptyDir: {}}
        - {name: state, emptyDir: {}}
