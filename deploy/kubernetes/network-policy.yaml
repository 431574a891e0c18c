apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: pixelgate
spec:
  podSelector:
    matchLabels: { app: pixelgate }
  policyTypes: [Ingress, Egress]
  ingress:
    # Give this label to the namespaces of your ingress controller, your callers and Prometheus.
    - from:
        - namespaceSelector:
            matchLabels: { pixelgate-client: 'true' }
      ports:
        - { port: 8080 }
  egress:
    - to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: kube-system }
        # A node-local DNS cache is no pod to a policy. It answers on a link-local address, or on the DNS service's own.
        - ipBlock: { cidr: 169.254.0.0/16 }
        - ipBlock: { cidr: 10.0.0.0/8 }
        - ipBlock: { cidr: 172.16.0.0/12 }
        - ipBlock: { cidr: 192.168.0.0/16 }
        - ipBlock: { cidr: 'fc00::/7' }
        - ipBlock: { cidr: 'fe80::/10' }
      ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
    # EKS Pod Identity's agent. The node's own metadata service stays out of reach.
    - to:
        - ipBlock: { cidr: 169.254.170.23/32 }
        - ipBlock: { cidr: 'fd00:ec2::23/128' }
      ports:
        - { port: 80 }
    # The bucket, STS, the reviewer and the webhook receiver. Add a rule for any that has a private address, and for a
    # collector of traces.
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
        # Global IPv6, less the tunnels that wrap an IPv4 address. If your own network has global addresses, add its range.
        - ipBlock:
            cidr: '2000::/3'
            except: ['2001::/32', '2002::/16']
        # An IPv6-only cluster reaches IPv4 through NAT64. The exceptions are the five private ranges above.
        - ipBlock:
            cidr: '64:ff9b::/96'
            except:
              - '64:ff9b::a00:0/104'
              - '64:ff9b::6440:0/106'
              - '64:ff9b::a9fe:0/112'
              - '64:ff9b::ac10:0/108'
              - '64:ff9b::c0a8:0/112'
      ports:
        - { port: 443 }
    - to:
        - podSelector:
            matchLabels: { app: redis }
      ports:
        - { port: 6379 }
