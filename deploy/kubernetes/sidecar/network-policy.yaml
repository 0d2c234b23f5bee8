# Set both namespaces to yours. What the pod may call is left open, as it depends on the app.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bundid-gate
spec:
  podSelector:
    matchLabels: {bundid-gate: sidecar}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: ingress}
      ports: [{port: 8080}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: 9090}]
