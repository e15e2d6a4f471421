# One server on SQLite. First:  kubectl create secret generic coverd --from-literal=token=...
apiVersion: v1
kind: Service
metadata:
  name: coverd
spec:
  selector: {app: coverd}
  ports:
    - {name: http, port: 7420, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: coverd
spec:
  serviceName: coverd
  replicas: 1 # A second would be a separate server. For several, use cluster.yaml.
  selector:
    matchLabels: {app: coverd}
  template:
    metadata:
      labels: {app: coverd}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service would set COVERD_* variables of its own.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: coverd
          image: coverd:0.1.0 # Build the Dockerfile, push it, and name it here.
          ports:
            - {name: http, containerPort: 7420}
          env:
            - {name: COVERD_LISTEN, value: ":7420"} # The pod's address may be IPv4 or IPv6.
            - {name: COVERD_LOG_FORMAT, value: json}
            - {name: COVERD_MAX_ITEMS, value: "5000000"}
            - {name: COVERD_MAX_PROPERTY_BYTES, value: "268435456"}
            - name: COVERD_TOKEN
              valueFrom:
                secretKeyRef: {name: coverd, key: token}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          startupProbe:
            httpGet: {path: /livez, port: http}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /livez, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
