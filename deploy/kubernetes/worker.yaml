apiVersion: apps/v1
kind: Deployment
metadata:
  name: elute-worker
spec:
  replicas: 2
  strategy: {type: Recreate} # Old pods stop before new ones start, so one part never runs as two releases.
  selector:
    matchLabels: {app: elute, part: worker}
  template:
    metadata:
      labels: {app: elute, part: worker}
    spec:
      enableServiceLinks: false # They would set ELUTE_* variables of their own.
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: elute:0.1.0
          command: [elute, worker]
          envFrom:
            - secretRef: {name: elute}
          env:
            - {name: ELUTE_HEARTBEAT_FILE, value: /tmp/heartbeat}
            - {name: ELUTE_WORKERS, value: "1"}
          livenessProbe:
            exec:
              command: [sh, -c, 'find "$ELUTE_HEARTBEAT_FILE" -mmin -1 | grep -q .']
            initialDelaySeconds: 60
            periodSeconds: 30
          resources:
            requests: {cpu: "1", memory: 2Gi}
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
