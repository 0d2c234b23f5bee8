apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: bundid-gate
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {bundid-gate: sidecar}
