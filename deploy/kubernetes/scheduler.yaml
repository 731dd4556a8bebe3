apiVersion: apps/v1
kind: Deployment
metadata:
  name: elute-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate} # Old pods stop before new ones start, so one part never runs as two releases.
  selector:
    matchLabels: {app: elute, part: scheduler}
  template:
    metadata:
      labels: {app: elute, part: scheduler}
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
        - name: scheduler
          image: elute:0.1.0
          command: [elute, scheduler]
          envFrom:
            - secretRef: {name: elute}
          env:
            - {name: ELUTE_HEARTBEAT_FILE, value: /tmp/heartbeat}
          livenessProbe:
            exec:
              command: [sh, -c, 'find "$ELUTE_HEARTBEAT_FILE" -mmin -1 | grep -q .']
            initialDelaySeconds: 60
            periodSeconds: 30
          resources:
            requests: {cpu: 100m, memory: 512Mi}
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
