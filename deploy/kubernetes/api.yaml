apiVersion: apps/v1
kind: Deployment
metadata:
  name: elute-api
spec:
  replicas: 2
  strategy: {type: Recreate} # Old pods stop before new ones start, so one part never runs as two releases.
  selector:
    matchLabels: {app: elute, part: api}
  template:
    metadata:
      labels: {app: elute, part: api}
    spec:
      enableServiceLinks: false # They would set ELUTE_* variables of their own.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: api
          image: elute:0.1.0
          command: [elute, api]
          envFrom:
            - secretRef: {name: elute}
          ports:
            - {name: http, containerPort: 8000}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 8
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            initialDelaySeconds: 30
            timeoutSeconds: 10
          resources:
            requests: {cpu: 500m, memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: elute-data}
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: elute-api
spec:
  selector: {app: elute, part: api}
  ports:
    - {name: http, port: 80, targetPort: http}
