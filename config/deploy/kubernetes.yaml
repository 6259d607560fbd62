# Three replicas, each of which compiles the same read-only data. Build the image from the
# Dockerfile, and make a ReadOnlyMany claim named ecrf-data that holds the GIS files.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ecrf
data:
  ecrf.toml: |
    [server]
    name = "ecrf.example.org"
    log_format = "json"
    drain_seconds = 10
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ecrf
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app: ecrf}
  template:
    metadata:
      labels: {app: ecrf}
    spec:
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: ecrf}
      containers:
        - name: ecrf
          image: ecrf:0.1.0
          args: [/data, --config, /etc/ecrf/ecrf.toml]
          ports:
            - {name: lost, containerPort: 8080}
          # The port opens only when the first compile is done.
          startupProbe:
            httpGet: {path: /healthz, port: lost}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: lost}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: lost}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data, readOnly: true}
            - {name: config, mountPath: /etc/ecrf}
            - {name: state, mountPath: /var/lib/ecrf}
            - {name: temporary, mountPath: /tmp}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: ecrf-data, readOnly: true}}
        - {name: config, configMap: {name: ecrf}}
        # An emptyDir is deleted with its pod, and so are the last good version and any
        # discrepancy reports in it. docs/operations.md says how to keep them.
        - {name: state, emptyDir: {}}
        - {name: temporary, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: ecrf
spec:
  selector: {app: ecrf}
  ports:
    - {name: lost, port: 8080, targetPort: lost}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ecrf
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: ecrf}
