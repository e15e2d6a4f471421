# Three nodes on a PostgreSQL database of yours. It needs Kubernetes 1.30 or later. First:
#   kubectl create secret generic coverd --from-literal=token=... --from-literal=database-url=postgres://...
apiVersion: v1
kind: Service
metadata:
  name: coverd
spec:
  selector: {app: coverd}
  ports:
    - {name: http, port: 7420, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: coverd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: coverd}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: coverd
spec:
  replicas: 3
  selector:
    matchLabels: {app: coverd}
  template:
    metadata:
      labels: {app: coverd}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service would set COVERD_* variables of its own.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 25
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
            - name: COVERD_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: coverd, key: database-url}
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - {name: COVERD_ADVERTISE, value: "http://$(POD_IP):7420"}
          lifecycle:
            # Requests keep coming until every proxy has heard that the pod is going.
            preStop:
              sleep: {seconds: 5}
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
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: coverd}
