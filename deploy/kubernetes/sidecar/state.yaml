# An emptyDir would forget logouts and used responses whenever the pod is replaced.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: bundid-gate-state
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
